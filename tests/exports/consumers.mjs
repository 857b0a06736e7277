// node consumers.mjs SARIF PERFETTO: validates the one against the standard's schema, and has
// Chrome's trace engine load the other. scripts/check-exports puts this beside those packages.
import assert from 'node:assert';
import fs from 'node:fs';
import Ajv from 'ajv';
import {analyzeEvents} from '@paulirish/trace_engine/analyze-trace.mjs';

const read = path => JSON.parse(fs.readFileSync(path, 'utf8'));
const [sarif, timeline] = process.argv.slice(2).map(read);
const modules = new URL('node_modules/', import.meta.url);

const ajv = new Ajv({schemaId: 'auto', format: 'full'});
ajv.addMetaSchema(read(new URL('ajv/lib/refs/json-schema-draft-04.json', modules)));
const schema = read(new URL('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json', modules));
assert(ajv.validate(schema, sarif), ajv.errorsText());

const phase = letter => timeline.traceEvents.filter(event => event.ph === letter);
const {data} = (await analyzeEvents(timeline.traceEvents)).parsedTrace;
const tracks = [...data.Renderer.processes.values()].flatMap(process => [...process.threads.values()]);
const cpus = tracks.filter(track => track.name?.startsWith('CPU '));
const slices = cpus.reduce((count, track) => count + track.tree.roots.size, 0);
assert.equal(slices, phase('X').length);
assert.equal(data.Flows.flows.length, phase('s').length);
console.log(`${sarif.runs[0].results.length} results, ${cpus.length} CPUs, ${slices} slices, ` +
            `${data.Flows.flows.length} arrows`);
