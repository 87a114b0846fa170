const { rmSync } = require('node:fs');

module.exports = async function uninstall() {
  if (process.env.KEEP_INSTALLS === undefined)
    rmSync(process.env.INTEGRATION_ROOT, { recursive: true, force: true });
};
