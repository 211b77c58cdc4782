#!/usr/bin/env node
// Installed as dist/bin/kubectl-podrouter, which kubectl runs for `kubectl podrouter`.
void import('../lib/agent/kubectl/main.js');
