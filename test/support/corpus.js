const fs = require('node:fs');
const path = require('node:path');

/** Public TDs and Thing Models. They are other people's work, so they lie outside the repository. */
const corpus = process.env.THINGWIRE_CORPUS ?? path.join(__dirname, '../../../shared/tds');

/** The same for recordings and descriptions of real devices. */
const recordings = path.resolve(process.env.THINGWIRE_DEVICES ?? path.join(__dirname, '../../../shared/devices'));

/** Gives a function to call from a `before` hook with its `this`. */
const needing = (folder, variable, contents) => (context) => {
  if (fs.existsSync(folder)) return folder;
  console.log(`      skipped: set ${variable} to a folder with ${contents} (see docs/testing.md)`);
  return context.skip();
};

const needCorpus = needing(corpus, 'THINGWIRE_CORPUS', 'the public TDs');
const needRecordings = needing(recordings, 'THINGWIRE_DEVICES', 'the recordings');

module.exports = { needCorpus, needRecordings, recordings };
