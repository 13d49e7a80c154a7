const { setImmediate: nextTurn } = require('node:timers/promises');

const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="1000" height="1000"><circle r="900" fill="red"/></svg>';

// The pixels lie in the addon's own allocator.
test.each([
  ['warns: resvg 2.6.2 [RenderedImage] [napi_adjust_external_memory]', '2.6.2'],
  ['passes: resvg 2.7.0', '2.7.0'],
])(
  '%s',
  async (_title, version) => {
    const { Resvg } = require(`resvg-${version}`);
    for (let image = 0; image < 20; image++) {
      new Resvg(SVG, { font: { loadSystemFonts: false } }).render();
      await nextTurn();
    }
  },
  60_000,
);
