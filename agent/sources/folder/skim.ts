import { intendedKind, isInvented } from './recognise.js';

/** A smaller document is cheap to parse, and so has its syntax checked whatever its kind. */
const LARGE_CHARACTERS = 4096;

const START = /^---[ \t]*(#.*)?$/;
const HEADER = /^["']?(apiVersion|kind)\b/;
/** Markers that end a document, or change how the next one is read. */
const MARKER = /^(---|\.\.\.|%)/;

/**
 * Blanks all but the `apiVersion` and `kind` of large documents that will be ignored anyway, such
 * as CRDs: a new pod waits for the parser. Every line keeps its number.
 */
export function skim(text: string): string {
  return text
    .split(/\n(?=---\s)/)
    .map((document) => (document.length < LARGE_CHARACTERS ? document : skimDocument(document)))
    .join('\n');
}

function skimDocument(document: string): string {
  // A second one may be an item of a list, or an object that lost its `---`.
  if (document.match(/apiVersion["']?[ \t]*:[ \t]*\S/g)?.length !== 1) return document;
  const lines = document.split('\n');
  const isKept = (line: string): boolean => HEADER.test(line) || MARKER.test(line);
  const header = lines.filter((line, at) => isKept(line) && !(at === 0 && START.test(line)));
  const [, apiVersion, name] =
    /^apiVersion: +([\w./-]+) *\nkind: +(\w+) *$/.exec(header.sort().join('\n')) ?? [];
  if (!name || name.endsWith('List')) return document;
  if (intendedKind(apiVersion, name) || isInvented(apiVersion, name)) return document;
  return lines.map((line) => (isKept(line) ? line : '')).join('\n');
}
