// Every failure that escapes the pack would end a user's Node-RED, so it must fail a test too.
process.on('unhandledRejection', (reason) => {
  throw reason;
});
