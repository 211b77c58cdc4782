import { CniError, ErrorCode } from './protocol.js';

/**
 * A place in the JSON on standard input. It reads the way Go does, which is what runtimes are
 * tested against: keys match in any case (containerd sends `HostPort`), and null means absent.
 * A schema library would cost more to load than a whole ADD takes.
 */
export class Config {
  constructor(
    readonly value: unknown,
    private readonly path = '',
  ) {}

  static parse(text: string): Config {
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch (error) {
      const cause = (error as Error).message;
      throw new CniError(ErrorCode.undecodableInput, `the configuration is not JSON: ${cause}`);
    }
    if (isObject(value)) return new Config(value);
    throw new CniError(ErrorCode.undecodableInput, 'the configuration is not a JSON object');
  }

  get absent(): boolean {
    return this.value === undefined || this.value === null;
  }

  object(): Record<string, unknown> {
    if (this.absent) return {};
    if (isObject(this.value)) return this.value;
    throw this.invalid('an object');
  }

  get(key: string): Config {
    const object = this.object();
    const actual =
      key in object ? key : Object.keys(object).find((k) => k.toLowerCase() === key.toLowerCase());
    const path = this.path ? `${this.path}.${key}` : key;
    return new Config(actual === undefined ? undefined : object[actual], path);
  }

  items(): Config[] {
    if (this.absent) return [];
    if (!Array.isArray(this.value)) throw this.invalid('a list');
    return this.value.map((item, index) => new Config(item, `${this.path}[${index}]`));
  }

  /** Without a fallback, the value is required. */
  string(fallback?: string): string {
    const value = this.value ?? fallback;
    if (typeof value === 'string') return value;
    throw this.invalid('a string');
  }

  /** A whole number from zero. Without a fallback, the value is required. */
  count(maximum: number, fallback?: number): number {
    const value = this.value ?? fallback;
    if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= maximum) {
      return value;
    }
    throw this.invalid(`a whole number from 0${maximum === Infinity ? '' : ` to ${maximum}`}`);
  }

  invalid(expected: string): CniError {
    const actual = this.absent ? 'missing' : JSON.stringify(this.value).slice(0, 200);
    return new CniError(
      ErrorCode.invalidConfiguration,
      `${this.path} must be ${expected}, but is ${actual}`,
    );
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
