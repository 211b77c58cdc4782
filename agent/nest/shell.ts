import 'reflect-metadata';
import { type DynamicModule, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { Logger } from 'pino';
import { KernelDatapath } from '../../stack/linux/drivers/kernel-datapath.js';
import type { HttpAddress } from '../agent.js';
import { ControlServer } from '../control/control-server.js';
import { NodeRouter } from '../router/node-router.js';
import { ControlModule } from './control.module.js';
import { HealthModule } from './health.module.js';
import { MetricsModule } from './metrics.module.js';

/** What is already running when Nest loads. */
export interface Running {
  readonly router: NodeRouter;
  readonly datapath: KernelDatapath;
}

export interface Shell {
  readonly control: ControlServer;
  close(): Promise<void>;
}

@Module({ imports: [ControlModule, HealthModule, MetricsModule] })
class AgentModule {
  static around({ router, datapath }: Running): DynamicModule {
    const providers = [
      { provide: NodeRouter, useValue: router },
      { provide: KernelDatapath, useValue: datapath },
    ];
    return { module: AgentModule, global: true, providers, exports: providers };
  }
}

/** Opens the control socket, and then HTTP. */
export async function startShell(
  running: Running,
  { host, port }: HttpAddress,
  log: Logger,
): Promise<Shell> {
  const adapter = new FastifyAdapter({ forceCloseConnections: true });
  const app = await NestFactory.create(AgentModule.around(running), adapter, {
    abortOnError: false,
    logger: {
      log: (message: unknown) => log.debug(message),
      warn: (message: unknown) => log.warn(message),
      error: (message: unknown) => log.error(message),
    },
  });
  await app.listen(port, host);
  return { control: app.get(ControlServer), close: () => app.close() };
}
