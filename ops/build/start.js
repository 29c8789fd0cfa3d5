// `npm start [-- ARGUMENTS]`: builds, then runs the command line in this process, so that signals reach it.
await import('./build.js');
if (process.argv.length === 2 || process.argv[2].startsWith('-')) process.argv.splice(2, 0, 'demo');
await import('../../dist/cli/main.js');
