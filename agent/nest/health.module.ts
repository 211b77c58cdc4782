import { Controller, Get, Module } from '@nestjs/common';
import {
  type HealthCheckResult,
  HealthCheckService,
  type HealthIndicatorResult,
  HealthIndicatorService,
  TerminusModule,
} from '@nestjs/terminus';
import { KernelDatapath } from '../../stack/linux/drivers/kernel-datapath.js';
import { NodeRouter } from '../router/node-router.js';

@Controller()
class HealthController {
  constructor(
    private readonly health: HealthCheckService,
    private readonly indicators: HealthIndicatorService,
    private readonly datapath: KernelDatapath,
    private readonly router: NodeRouter,
  ) {}

  /** Fails only for what a restart could mend, so never because the API server is away. */
  @Get('healthz')
  live(): Promise<HealthCheckResult> {
    return this.health.check([() => this.workers()]);
  }

  @Get('readyz')
  ready(): Promise<HealthCheckResult> {
    return this.health.check([
      () => this.workers(),
      () => this.verdict('router', this.router.whyNotReady),
    ]);
  }

  private workers(): HealthIndicatorResult {
    return this.verdict('workers', this.datapath.problem);
  }

  private verdict(key: string, problem: string | undefined): HealthIndicatorResult {
    const indicator = this.indicators.check(key);
    return problem === undefined ? indicator.up() : indicator.down(problem);
  }
}

@Module({ imports: [TerminusModule.forRoot({ logger: false })], controllers: [HealthController] })
export class HealthModule {}
