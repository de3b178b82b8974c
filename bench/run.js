// `npm run bench` runs every case, and `npm run bench -- http mqtt` some. It prints the tables of docs/performance.md.
const os = require('node:os');

const cases = {
  ...require('./cases/requests'),
  ...require('./cases/mqtt'),
  ...require('./cases/modbus'),
  ...require('./cases/opcua'),
  ...require('./cases/idle'),
  ...require('./cases/footprint'),
  ...require('./cases/discovery'),
  ...require('./cases/home-assistant'),
  ...require('./editor'),
};

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(cases, name));
  if (unknown) throw new Error(`There is no case "${unknown}". The cases are ${Object.keys(cases).join(', ')}.`);
  console.log(
    `${os.cpus()[0].model}, ${os.availableParallelism()} cores, Node ${process.version}, load ${os.loadavg()[0]}`,
  );
  for (const name of names) await cases[name]();
}

main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(cases)).catch((error) => {
  console.error(error);
  process.exit(1);
});
