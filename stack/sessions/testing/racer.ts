// A thread that tries to take every one of a run of reply tuples, as a NAT takes ports.

import { parentPort, workerData } from 'node:worker_threads';
import { Direction, State, Tuple } from '../layout.js';
import { SessionTable } from '../session-table.js';
import { newTuple } from '../tuple.js';

const { words, gate, racer, racers, ports } = workerData;
const table = new SessionTable(words);
const tuple = newTuple();
const won: [port: number, session: number][] = [];

for (let port = 1; port <= ports; port++) {
  // Meeting again now and then keeps the racers on the same tuples.
  if (port % 500 === 1) {
    const target = Math.ceil(port / 500) * racers;
    Atomics.add(gate, 0, 1);
    while (Atomics.load(gate, 0) < target);
  }
  const session = table.claim(racer, 0);
  tuple[Tuple.Ports] = port;
  tuple[Tuple.Scope] = racer;
  table.link(session, Direction.Original, tuple);
  tuple[Tuple.Scope] = 0;
  if (table.link(session, Direction.Reply, tuple) === 0) {
    table.activate(session);
    won.push([port, session]);
  } else {
    table.end(session, State.Building);
  }
}
parentPort!.postMessage(won);
