import { GROUP, type Kind, type Resource } from '../../resources/kind.js';
import {
  describeError,
  isRecord,
  keyOfDocument,
  parseResource,
  type FieldError,
} from '../../resources/parse.js';
import { INPUT_KINDS } from '../../resources/registry.js';
import { documentsOf, type DecodedDocument } from './documents.js';
import { LIMITS } from './limits.js';
import { misspeltFields } from './misspellings.js';
import { intendedKind, isInvented, whyIgnored } from './recognise.js';
import { skim } from './skim.js';
import { readText } from './text.js';

/** A document whose kind and name are plain. It has either an object or errors. */
export interface Declaration {
  readonly kind: Kind;
  readonly key: string;
  /** `file:line`. */
  readonly place: string;
  readonly document: Record<string, unknown>;
  readonly object?: Resource;
  readonly errors: readonly string[];
}

/** Input too damaged to tell which objects it declares. */
export interface Damage {
  readonly error: string;
  readonly suspects: Suspects;
}

/** How many objects of each kind some input may have been meant to declare. */
type Suspects = ReadonlyMap<Kind, number>;

/** For a file of which nothing is known. */
const ANYTHING: Suspects = new Map(INPUT_KINDS.map((kind) => [kind, Infinity]));
const LIST_FIELDS = ['apiVersion', 'kind', 'metadata', 'items'];

/** What one file holds. */
export class Manifest {
  readonly declarations: Declaration[] = [];
  readonly damage: Damage[] = [];
  readonly warnings: string[] = [];
  /** No text at all: what a writer leaves between truncating a file and filling it. */
  blank = false;

  constructor(readonly file: string) {}

  static read(file: string, read: () => string = () => readText(file)): Manifest {
    const manifest = new Manifest(file);
    try {
      manifest.addText(read());
    } catch (error) {
      manifest.addFailure(error as Error);
    }
    return manifest;
  }

  /** For a file whose content could not be had. */
  static unreadable(file: string, error: Error): Manifest {
    const manifest = new Manifest(file);
    manifest.addFailure(error);
    return manifest;
  }

  /** False if an object that this file no longer declares may be missing by mistake. */
  get intact(): boolean {
    const valid = this.declarations.every(({ object }) => object);
    return valid && this.damage.length === 0 && !this.blank;
  }

  private addText(text: string): void {
    this.blank = text.trim() === '';
    if (this.blank) this.warnings.push(`${this.file}: the file is empty`);
    for (const document of documentsOf(skim(text))) {
      if ('value' in document) this.addDocument(document);
      else this.addDamage(document.line, document.cause, suspectsIn(document.text));
    }
  }

  private addDocument({ value, lineOf }: DecodedDocument): void {
    const damaged = (cause: string, suspects = suspectsIn(JSON.stringify(value))): void =>
      this.addDamage(lineOf([]), cause, suspects);
    if (!isRecord(value)) return damaged('expected an object with apiVersion and kind');
    const { kind: name, apiVersion } = value;
    if (typeof name !== 'string') return damaged('kind: is required');
    if (typeof apiVersion !== 'string') return damaged('apiVersion: is required');

    const listed = name === 'List' || INPUT_KINDS.some((kind) => name === `${kind.name}List`);
    if (listed) {
      const stray = Object.keys(value).find((field) => !LIST_FIELDS.includes(field));
      if (stray) return damaged(`${stray}: unknown field`);
      if (!Array.isArray(value.items)) return damaged('items: must be a list');
      // The items of a typed list need not repeat their kind.
      const implied = name === 'List' ? {} : { apiVersion, kind: name.slice(0, -'List'.length) };
      return value.items.forEach((item: unknown, position) =>
        this.addDocument({
          value: isRecord(item) ? { ...implied, ...item } : item,
          lineOf: (path) => lineOf(['items', position, ...path]),
        }),
      );
    }

    const kind = intendedKind(apiVersion, name);
    if (!kind) {
      if (isInvented(apiVersion, name)) return damaged(`kind: ${GROUP} has no kind ${name}`);
      return this.addWarning(lineOf([]), whyIgnored(apiVersion, name));
    }
    if (name !== kind.name) return damaged(`kind: did you mean ${kind.name}?`, oneOfEach([kind]));
    const key = keyOfDocument(kind, value);
    if (!key) return damaged(`${name}: metadata.name: is required, as a string`, oneOfEach([kind]));
    this.addDeclaration(kind, key, value, lineOf);
  }

  private addDeclaration(
    kind: Kind,
    key: string,
    document: Record<string, unknown>,
    lineOf: DecodedDocument['lineOf'],
  ): void {
    const parsed = parseResource(kind, document);
    const misspelt = misspeltFields(kind, document);
    for (const doubt of misspelt.filter(({ isDoubtful }) => isDoubtful)) {
      this.addWarning(lineOf(doubt.path), `${kind.name} ${key}: ${describeError(doubt)}`);
    }
    const found: FieldError[] = [
      ...misspelt.filter(({ isDoubtful }) => !isDoubtful),
      ...(parsed.errors ?? []),
    ];
    if (document.apiVersion !== kind.apiVersion) {
      found.unshift({ path: ['apiVersion'], cause: `must be ${kind.apiVersion}` });
    }
    const errors = firstPerField(found)
      .slice(0, LIMITS.errorsListed)
      .map(
        (error) =>
          `${this.file}:${lineOf(error.path)}: ${kind.name} ${key}: ${describeError(error)}`,
      );
    const object = errors.length === 0 ? parsed.object : undefined;
    const place = `${this.file}:${lineOf([])}`;
    this.declarations.push({ kind, key, place, document, object, errors });
  }

  private addWarning(line: number, message: string): void {
    const room = LIMITS.messagesListed - this.warnings.length;
    if (room < 0) return;
    this.warnings.push(`${this.file}:${line}: ${room > 0 ? message : 'more warnings follow'}`);
  }

  private addDamage(line: number, cause: string, suspects: Suspects): void {
    const room = LIMITS.messagesListed - this.damage.length;
    if (room > 0) this.damage.push({ error: `${this.file}:${line}: ${cause}`, suspects });
    // What is not listed may hide anything.
    if (room === 0) this.addFailure(new Error(`more errors follow, from line ${line} on`));
  }

  private addFailure({ code, message }: NodeJS.ErrnoException): void {
    const cause = code === 'ENOENT' ? 'no such file, or a broken link' : message;
    this.damage.push({ error: `${this.file}: ${cause}`, suspects: ANYTHING });
  }
}

function firstPerField(errors: FieldError[]): FieldError[] {
  const fields = new Set<string>();
  return errors.filter(({ path }) => !fields.has(path.join()) && fields.add(path.join()));
}

/** The kinds that damaged text names or, failing that, those of the API groups that it names. */
function suspectsIn(text: string): Suspects {
  const named = new Map<Kind, number>();
  for (const kind of INPUT_KINDS) {
    const mentions = text.match(new RegExp(`kind\\W+${kind.name}(List)?`, 'gi'));
    // The items of a typed list need not repeat their kind.
    if (mentions)
      named.set(kind, mentions.some((each) => /List$/i.test(each)) ? Infinity : mentions.length);
  }
  if (named.size > 0) return named;
  return oneOfEach(
    INPUT_KINDS.filter(({ apiVersion }) => {
      const [group, version] = apiVersion.split('/');
      return version !== undefined && text.includes(`${group}/v`);
    }),
  );
}

function oneOfEach(kinds: readonly Kind[]): Suspects {
  return new Map(kinds.map((kind) => [kind, 1]));
}
