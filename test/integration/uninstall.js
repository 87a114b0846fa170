const { rmSync } = require('node:fs');

module.exports = async function uninstall() {
  rmSync(process.env.INTEGRATION_ROOT, { recursive: true, force: true });
};
