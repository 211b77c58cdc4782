#!/usr/bin/env node
import { ensureLibrary } from './build.js';

ensureLibrary();
await import('../../dist/lib/agent/kubectl/main.js');
