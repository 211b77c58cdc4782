#!/usr/bin/env node
// The CNI plugin for the demo of an installed package, which lacks the self-contained binary.
await import('../../dist/lib/cni/main.js');
