// Playwright's loader needs this to close an Electron whose Node is older than 20.16.
process.getBuiltinModule ??= require;
