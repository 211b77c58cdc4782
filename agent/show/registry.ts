import { interfaces } from './interfaces.js';
import { nextHops } from './next-hops.js';
import { routes } from './routes.js';
import { sessions } from './sessions.js';
import { sockets } from './sockets.js';
import type { Subject } from './subject.js';

export const SUBJECTS: readonly Subject[] = [interfaces, routes, nextHops, sessions, sockets];
