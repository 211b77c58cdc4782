import { Command, InvalidArgumentError, Option } from 'commander';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Settings, Study, Table } from './model.js';
import { toChart } from './report/chart.js';
import { describeRun } from './report/figures.js';
import { toMarkdown } from './report/markdown.js';
import { toText } from './report/text.js';
import { STUDIES } from './studies.js';

interface Options extends Settings {
  only?: string[];
  chart: string;
  markdown: string;
  listPackages?: boolean;
}

function wholeNumberUpTo(maximum: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= maximum) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1 to ${maximum}.`);
  };
}

function readOptions(): Options {
  const names = STUDIES.map((study) => study.name);
  return (
    new Command('make bench')
      .usage("BENCH='[options]'")
      .addOption(new Option('--only <studies...>', 'run only these').choices(names))
      .option('--rounds <count>', 'samples of each subject', wholeNumberUpTo(100), 5)
      .option('--seconds <count>', 'length of a sample', wholeNumberUpTo(60), 2)
      .option('--prefixes <file>', 'routes, one prefix a line (default: a made-up full table)')
      .option('--chart <file>', 'where to draw the chart', 'dist/bench/results.svg')
      .option('--markdown <file>', 'where to write the table', 'dist/bench/results.md')
      // For the Makefile, which installs them while it still has a network.
      .addOption(new Option('--list-packages').hideHelp())
      // The Makefile must not take the help for a list of packages.
      .configureOutput({ writeOut: (text) => process.stderr.write(text) })
      .parse()
      .opts<Options>()
  );
}

/** A study that fails costs only its own figures. */
async function runStudy(study: Study, settings: Settings): Promise<Table[]> {
  try {
    const tables = await study.run(settings);
    for (const table of tables) console.log(`\n${toText(table)}`);
    return tables;
  } catch (error) {
    console.error(`\nThe study ${study.name} failed:`, error);
    process.exitCode = 1;
    return [];
  }
}

function save(path: string, content: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

async function benchmark(studies: Study[], options: Options): Promise<void> {
  const method = describeRun(options);
  console.log(method.join('\n'));
  const tables: Table[] = [];
  for (const study of studies) tables.push(...(await runStudy(study, options)));
  const comparisons = tables.filter(({ compared = true, rows }) => compared && rows.length > 1);
  save(options.chart, toChart(comparisons, method));
  save(options.markdown, toMarkdown(tables, method));
  console.log(`\nWrote ${options.chart} and ${options.markdown}.`);
}

const options = readOptions();
const studies = STUDIES.filter(({ name }) => options.only?.includes(name) ?? true);
if (options.listPackages) {
  console.log([...new Set(studies.flatMap((study) => study.packages ?? []))].join(' '));
} else {
  await benchmark(studies, options);
}
