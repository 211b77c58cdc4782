/** A change that the stack refused. Nothing was altered, and the message names the cause. */
export class ConfigurationError extends Error {
  override readonly name: string = 'ConfigurationError';
}
