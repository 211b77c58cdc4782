/** A change that the stack refused. Nothing was altered, and the message names the cause. */
export class ConfigurationError extends Error {
  override readonly name: string = 'ConfigurationError';
}

const DESCRIPTIONS = {
  EACCES: 'prohibited',
  EADDRINUSE: 'address already in use',
  EADDRNOTAVAIL: 'address not available',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EHOSTUNREACH: 'host unreachable',
  EINVAL: 'invalid argument',
  EMSGSIZE: 'message too long',
  ENETUNREACH: 'network unreachable',
  EPROTO: 'protocol error',
  ETIMEDOUT: 'timed out',
} as const;

export type NetworkErrorCode = keyof typeof DESCRIPTIONS;

/** A socket's failure. Its `code` is the one that Node.js would give. */
export class NetworkError extends Error {
  override readonly name: string = 'NetworkError';

  constructor(
    readonly code: NetworkErrorCode,
    subject: string,
  ) {
    super(`${subject}: ${DESCRIPTIONS[code]} (${code})`);
  }
}
