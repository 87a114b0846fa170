const { once } = require('node:events');
const { createServer } = require('node:http');
const { extname, join, relative } = require('node:path');
const esbuild = require('esbuild');

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css' };

/** Gives the text of each bundle, by its path on a site. */
async function bundle(entryPoints, options = {}) {
  const outdir = join(__dirname, 'site');
  const common = { bundle: true, format: 'esm', entryNames: '[name]', write: false };
  const { outputFiles } = await esbuild.build({ entryPoints, outdir, ...common, ...options });
  return Object.fromEntries(outputFiles.map(({ path, text }) => [`/${relative(outdir, path)}`, text]));
}

/**
 * Serves `files` on the loopback address. `/NAME.html` is by default a page that runs `/NAME.js`, and `?policy=` is
 * sent back as the Content Security Policy.
 *
 * `/wait/GATE` is answered once `/open/GATE` has been asked for. That is the one way to block a worker, since the
 * pages have no shared memory.
 */
async function serve(files) {
  const gates = new Map();
  const gateNamed = (name) => {
    if (!gates.has(name)) {
      const gate = {};
      gate.opened = new Promise((resolve) => (gate.open = resolve));
      gates.set(name, gate);
    }
    return gates.get(name);
  };
  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    const [, action, name] = pathname.split('/');
    if (action === 'open') return response.end(void gateNamed(name).open());
    if (action === 'wait') return response.end(await gateNamed(name).opened);
    const path = pathname === '/' ? '/index.html' : pathname;
    const page = `<!doctype html><script type="module" src="${path.replace(/html$/, 'js')}"></script>`;
    const content = files[path] ?? (extname(path) === '.html' ? page : undefined);
    if (searchParams.has('policy')) response.setHeader('Content-Security-Policy', searchParams.get('policy'));
    response.setHeader('Content-Type', `${TYPES[extname(path)] ?? 'text/plain'}; charset=utf-8`);
    response.writeHead(content === undefined ? 404 : 200).end(content);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => void server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

module.exports = { bundle, serve };
