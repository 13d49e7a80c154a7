const assert = require('node:assert');
const { buffer } = require('node:stream/consumers');

const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="16" height="16"><circle r="9"/></svg>';
const NO_FONTS = { font: { loadSystemFonts: false } };
const NO_IMAGE = Buffer.from('This is no image.');

const assertPng = (bytes) => assert.equal(bytes.toString('latin1', 1, 4), 'PNG');
const redSquare = (sharp) => sharp({ create: { width: 32, height: 32, channels: 3, background: 'red' } });
const greySquare = ({ Transformer }) => Transformer.fromRgbaPixels(Buffer.alloc(16 * 16 * 4, 128), 16, 16);

function drawing({ createCanvas }) {
  const canvas = createCanvas(32, 32);
  const context = canvas.getContext('2d');
  context.fillStyle = 'red';
  context.fillRect(0, 0, 20, 20);
  return { canvas, context };
}

module.exports = {
  '@napi-rs/canvas': {
    'draws and encodes': (skia) => assertPng(drawing(skia).canvas.toBuffer('image/png')),
    'encodes and loads, async': async (skia) => {
      assert.equal((await skia.loadImage(await drawing(skia).canvas.encode('jpeg'))).width, 32);
    },
    'reads pixels': (skia) => assert.equal(drawing(skia).context.getImageData(0, 0, 4, 4).data[0], 255),
    'fills a path with a gradient': (skia) => {
      const { context } = drawing(skia);
      const gradient = context.createLinearGradient(0, 0, 32, 0);
      gradient.addColorStop(0, 'blue');
      gradient.addColorStop(1, 'blue');
      context.fillStyle = gradient;
      context.fill(new skia.Path2D('M0 0h9v9h-9z'));
      assert.equal(context.getImageData(1, 1, 1, 1).data[2], 255);
    },
    'measures text': (skia) => assert(drawing(skia).context.measureText('Hello').width >= 0),
  },
  '@napi-rs/image': {
    encodes: (image) => assertPng(greySquare(image).pngSync()),
    'resizes, async': async (image) => {
      assert.equal((await new image.Transformer(await greySquare(image).resize(8).jpeg()).metadata()).width, 8);
    },
    'rejects bad data': ({ Transformer }) => assert.rejects(new Transformer(NO_IMAGE).png()),
  },
  '@resvg/resvg-js': {
    renders: ({ Resvg }) => assertPng(new Resvg(SVG, NO_FONTS).render().asPng()),
    'renders, async': async ({ renderAsync }) => assertPng((await renderAsync(SVG, NO_FONTS)).asPng()),
    'rejects bad data': ({ Resvg }) => assert.throws(() => new Resvg(NO_IMAGE, NO_FONTS)),
  },
  sharp: {
    'resizes a JPEG': async (sharp) => {
      assertPng(
        await sharp(await redSquare(sharp).jpeg().toBuffer())
          .resize(8)
          .png()
          .toBuffer(),
      );
    },
    'reads metadata': async (sharp) => {
      assert.equal((await sharp(await redSquare(sharp).webp().toBuffer()).metadata()).format, 'webp');
    },
    // fontconfig keeps distances in place of pointers.
    'falls back to other fonts': async (sharp) => {
      const text = '<text y="12" font-family="serif">a</text><text y="12" font-family="monospace">日本語</text>';
      assertPng(
        await sharp(Buffer.from(SVG.replace(/<circle.*\/>/, text)))
          .png()
          .toBuffer(),
      );
    },
    'overlays an SVG': async (sharp) => {
      assertPng(
        await redSquare(sharp)
          .composite([{ input: Buffer.from(SVG) }])
          .png()
          .toBuffer(),
      );
    },
    'renders text': async (sharp) =>
      assertPng(
        await sharp({ text: { text: 'Hello' } })
          .png()
          .toBuffer(),
      ),
    'streams a blur': async (sharp) => assertPng(await buffer(redSquare(sharp).blur(2).rotate(30).png())),
    'computes statistics': async (sharp) => assert.equal((await redSquare(sharp).stats()).channels[0].max, 255),
    'rejects bad data': (sharp) => assert.rejects(sharp(NO_IMAGE).toBuffer()),
  },
};
