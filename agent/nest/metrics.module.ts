import { Controller, Get, Header, Module } from '@nestjs/common';
import { Registry } from 'prom-client';
import { KernelDatapath } from '../../stack/linux/drivers/kernel-datapath.js';
import { metricsOf } from '../metrics/registry.js';
import { NodeRouter } from '../router/node-router.js';

@Controller()
class MetricsController {
  constructor(private readonly registry: Registry) {}

  @Get('metrics')
  @Header('content-type', Registry.PROMETHEUS_CONTENT_TYPE)
  scrape(): Promise<string> {
    return this.registry.metrics();
  }
}

@Module({
  providers: [{ provide: Registry, useFactory: metricsOf, inject: [NodeRouter, KernelDatapath] }],
  controllers: [MetricsController],
})
export class MetricsModule {}
