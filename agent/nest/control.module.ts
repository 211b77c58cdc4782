import { Module, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { ControlServer } from '../control/control-server.js';
import { NodeRouter } from '../router/node-router.js';

@Module({
  providers: [
    {
      provide: ControlServer,
      useFactory: (router: NodeRouter) => new ControlServer(router),
      inject: [NodeRouter],
    },
  ],
})
export class ControlModule implements OnModuleInit, OnModuleDestroy {
  constructor(private readonly server: ControlServer) {}

  onModuleInit(): Promise<void> {
    return this.server.listen();
  }

  onModuleDestroy(): Promise<void> {
    return this.server.close();
  }
}
