// The entry point of the thread that parses large files.
import { parentPort } from 'node:worker_threads';
import { Manifest } from './manifest.js';
import { decodeText } from './text.js';
import { pack, type ParseRequest } from './transfer.js';

parentPort!.on('message', ({ file, bytes }: ParseRequest) => {
  parentPort!.postMessage(pack(Manifest.read(file, () => decodeText(bytes))));
});
