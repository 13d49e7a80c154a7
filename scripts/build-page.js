// Bundles the script and the styles of the HTML report, with the licences of the packages inside.
const fs = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');

const root = path.join(__dirname, '..');
const outdir = path.join(root, 'dist/reports/page');

const { metafile } = buildSync({
  absWorkingDir: root,
  entryPoints: ['src/reports/page/main.ts'],
  outdir,
  bundle: true,
  target: 'es2022',
  // Identifiers stay, because d3-flame-graph knows its own nodes by the name of their class.
  minifyWhitespace: true,
  minifySyntax: true,
  metafile: true,
  logLevel: 'warning',
});

const bundled = Object.keys(metafile.inputs).flatMap((input) => /^.*node_modules\/[^/]+/.exec(input) ?? []);
const licences = [...new Set(bundled)].map(
  (folder) => `${path.basename(folder)}\n\n${fs.readFileSync(path.resolve(root, folder, 'LICENSE'), 'utf8')}`,
);
fs.appendFileSync(path.join(outdir, 'main.js'), `/*\n${licences.join('\n').replaceAll('\r', '')}*/\n`);
