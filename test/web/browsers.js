const { existsSync } = require('node:fs');
const { delimiter, join } = require('node:path');
const puppeteer = require('puppeteer-core');

/** Neither browser may reach anything but the pages on the loopback address. */
const BROWSERS = {
  Chromium: {
    variable: 'CHROMIUM',
    commands: ['chromium', 'chromium-browser', 'google-chrome'],
    options: {
      browser: 'chrome',
      args: [
        ...['--disable-gpu', '--disable-quic', '--no-first-run', '--no-proxy-server'],
        ...['--disable-background-networking', '--disable-component-update', '--disable-sync'],
        '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
        // It won't start as root with its sandbox.
        ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
      ],
    },
  },
  Firefox: {
    variable: 'FIREFOX',
    commands: ['firefox-esr', 'firefox'],
    options: {
      browser: 'firefox',
      // Without this, a release ignores the setting of its remote settings' server.
      env: { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: '1', MOZ_CRASHREPORTER_DISABLE: '1' },
      extraPrefsFirefox: {
        'app.normandy.enabled': false,
        'app.update.disabledForTesting': true,
        'browser.region.network.url': '',
        'browser.safebrowsing.update.enabled': false,
        'datareporting.healthreport.uploadEnabled': false,
        'datareporting.policy.dataSubmissionEnabled': false,
        'dom.push.connection.enabled': false,
        'extensions.systemAddon.update.enabled': false,
        'extensions.update.enabled': false,
        'media.gmp-manager.updateEnabled': false,
        'network.captive-portal-service.enabled': false,
        'network.connectivity-service.enabled': false,
        'network.dns.disabled': true,
        'network.proxy.type': 0,
        'network.trr.mode': 5,
        'services.settings.server': 'data:,#remote-settings-dummy/v1',
        'toolkit.telemetry.enabled': false,
      },
    },
  },
};

/** Its path, or `undefined` if it is not installed. */
function findBrowser(name) {
  const { variable, commands } = BROWSERS[name];
  const folders = process.env.PATH.split(delimiter);
  const paths = commands.flatMap((command) => folders.map((folder) => join(folder, command)));
  return process.env[variable] ?? paths.find((path) => existsSync(path));
}

function launch(name) {
  const { variable, commands, options } = BROWSERS[name];
  const executablePath = findBrowser(name);
  if (executablePath === undefined)
    throw new Error(`Put ${commands[0]} on the PATH, or its path in ${variable}.`);
  return puppeteer.launch({ executablePath, ...options });
}

module.exports = { BROWSER_NAMES: Object.keys(BROWSERS), findBrowser, launch };
