/** Far above real use. Input beyond them is refused before much work is spent on it. */
export const LIMITS = {
  fileBytes: 4 * 1024 * 1024,
  files: 10_000,
  nesting: 64,
  /** In one document. The yaml library searches the document for each. */
  aliases: 256,
  /** The yaml library's measure of how far aliases multiply a document. */
  aliasExpansions: 1000,
  /** For one object. The rest show once these are mended. */
  errorsListed: 10,
} as const;
