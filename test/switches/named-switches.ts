const VARIABLES = { 'Open vSwitch': 'OVS_ADDRESS', LINC: 'LINC_ADDRESS' };

/** Runs before the tests of real switches: says which are skipped, and fails if all would be. */
export function setup() {
  const unnamed = Object.entries(VARIABLES).filter(([, variable]) => !process.env[variable]);
  if (unnamed.length === Object.keys(VARIABLES).length) {
    throw new Error(`no switch is named: set ${Object.values(VARIABLES).join(' or ')} to HOST:PORT`);
  }
  const skipped = unnamed.map(([name, variable]) => `${name} (${variable} is not set)`);
  if (process.env.OVS_ADDRESS && !process.env.OVS_CARD) skipped.push("a network card's features (OVS_CARD is not set)");
  if (skipped.length > 0) process.stdout.write(`Skipped: ${skipped.join(', ')}\n`);
}
