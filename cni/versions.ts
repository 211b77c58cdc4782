/** The versions of the CNI specification that we speak, oldest first. */
export const SPEC_VERSIONS = ['0.3.0', '0.3.1', '0.4.0', '1.0.0', '1.1.0'] as const;
export type SpecVersion = (typeof SPEC_VERSIONS)[number];

export const LATEST_VERSION: SpecVersion = '1.1.0';

export function isSpecVersion(value: unknown): value is SpecVersion {
  return SPEC_VERSIONS.includes(value as SpecVersion);
}

export function isAtLeast(version: SpecVersion, minimum: SpecVersion): boolean {
  return SPEC_VERSIONS.indexOf(version) >= SPEC_VERSIONS.indexOf(minimum);
}
