#!/usr/bin/env node
// Installed as dist/bin/podrouter. A dynamic import works whether Node takes that file, which has
// no extension, for a script or for a module.
void import('../lib/agent/main.js');
