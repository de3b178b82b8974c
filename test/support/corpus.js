const fs = require('node:fs');
const path = require('node:path');

/** Public TDs and Thing Models. They are other people's work, so they lie outside the repository. */
const corpus = process.env.THINGWIRE_CORPUS ?? path.join(__dirname, '../../../shared/tds');

/** Call from a `before` hook with its `this`. */
function needCorpus(context) {
  if (fs.existsSync(corpus)) return corpus;
  console.log('      skipped: set THINGWIRE_CORPUS to a folder with the public TDs (see docs/testing.md)');
  return context.skip();
}

module.exports = { needCorpus };
