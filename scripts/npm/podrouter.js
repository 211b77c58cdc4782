#!/usr/bin/env node
import { ensureAddon, ensureLibrary } from './build.js';

ensureLibrary();
ensureAddon();
await import('../../dist/lib/agent/main.js');
