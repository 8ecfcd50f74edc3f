import type { Family } from './exposition.ts';

const gauge = (name: string, help: string): Family => ({ name: `ofgate_${name}`, type: 'gauge', help });

/** The metrics that every scrape of the devices has, in the order of the reply. */
export const FAMILIES = {
  info: gauge('node_info', "Always 1, with the node's labels."),
  connected: gauge('node_connected', 'Whether the gateway has a session with the device.'),
  drifted: gauge('node_drifted', 'Whether the last check has found a change made outside the gateway.'),
  success: gauge('node_scrape_success', 'Whether the connected device has answered every read of this scrape in time.'),
  partial: gauge('node_reading_partial', "Whether some of the device's data had to be left out."),
  time: gauge('node_reading_timestamp_seconds', 'When the device gave the oldest of the values in this scrape.'),
  port: gauge('port_up', 'Whether the port has a link.'),
  'port-admin': gauge('port_admin_up', 'Whether the port is configured to be up.'),
  controller: gauge('controller_up', 'Whether the logical switch is connected to the controller.'),
} as const;
