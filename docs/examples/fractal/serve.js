// Bundles the page and its worker, and serves them on this machine only: npm run example:fractal [-- PORT]
const esbuild = require('esbuild');

async function main(port) {
  const context = await esbuild.context({
    absWorkingDir: __dirname,
    entryPoints: ['main.ts', 'worker.ts'],
    bundle: true,
    format: 'esm',
    outdir: '.',
    write: false,
  });
  const server = await context.serve({ host: '127.0.0.1', port, servedir: '.' });
  console.log(`Open http://127.0.0.1:${server.port}/`);
}

main(process.argv[2] && Number(process.argv[2])).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
