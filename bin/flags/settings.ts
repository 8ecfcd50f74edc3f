import { type Command, Option } from 'commander';
import { namesPath, SETTINGS_SCHEMA, type SettingSchema } from '../../src/gateway/settings-schema.ts';

/** The text of each flag that stands for a setting, by the setting's name. */
export type SettingFlags = Readonly<Record<string, string | undefined>>;

/** The settings that say where a gateway's store is. */
export const STORE_SETTINGS: RegExp = /^(data-dir|etcd.*|config)$/;

/** A secret has no flag, since other users of the machine can read a command line. */
const SETTING_OPTIONS = [
  ...Object.entries(SETTINGS_SCHEMA.properties).flatMap(([name, setting]) =>
    setting.writeOnly ? [] : optionFor(name, setting),
  ),
  new Option('--config <file>', 'settings file, in JSON or YAML'),
];

/** Adds a flag for each of the gateway's settings whose name matches. */
export function withSettingOptions(command: Command, names = /./): Command {
  for (const option of SETTING_OPTIONS) if (names.test(option.name())) command.addOption(option);
  return command;
}

export function settingFlagsOf(command: Command): SettingFlags {
  return Object.fromEntries(
    SETTING_OPTIONS.map((option) => [option.name(), command.getOptionValue(option.attributeName())]),
  );
}

function optionFor(name: string, setting: SettingSchema): Option {
  const text = namesPath(name) ? 'path' : name.replace(/.*-/, '');
  const argument =
    setting.enum?.join('|') ?? { string: text, integer: 'number', boolean: 'true|false', array: 'list' }[setting.type];
  const option = new Option(
    `--${name} <${argument}>`,
    setting.description + (setting.default === undefined ? '' : ` (default: ${setting.default})`),
  );
  return setting.items ? option.argParser((item, earlier?: string) => (earlier ? `${earlier},${item}` : item)) : option;
}
