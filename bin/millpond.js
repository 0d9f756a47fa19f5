#!/usr/bin/env node
require('../out/engine/cli.js');
