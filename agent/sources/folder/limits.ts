/** Far above real use. Input beyond them is refused before much work is spent on it. */
export const LIMITS = {
  fileBytes: 4 * 1024 * 1024,
  files: 10_000,
  nesting: 64,
  /** In one list or map. A file of the smallest objects holds fewer. */
  entries: 100_000,
  /** Words and punctuation in one document. A full file of ordinary objects has fewer. */
  tokens: 1_200_000,
  /** In one document. The yaml library searches the document for each. */
  aliases: 256,
  /** The yaml library's measure of how far aliases multiply a document. */
  aliasExpansions: 1000,
  /** For one object. The rest show once these are mended. */
  errorsListed: 10,
  /** Of warnings, and of damaged documents, in one file. */
  messagesListed: 1000,
} as const;
