import { createScanner, type JSONScanner } from 'jsonc-parser';
import { type Interruptible, shouldYield } from '../../runtime/interruptible.ts';
import { MASK } from '../../yang/schema.ts';
import { isSecretName } from '../../yang/secrets.ts';

/** Valid JSON with a mask in place of the value of each member that is named like a secret. */
export function* maskingJson(json: string): Interruptible<string> {
  const scanner = createScanner(json, true);
  let [masked, copied, name] = ['', 0, ''];
  for (scanner.scan(); scanner.getTokenOffset() < json.length; scanner.scan()) {
    if (json[scanner.getTokenOffset()] === ':' && isSecretName(name.replace(/^.*:/, ''))) {
      masked += json.slice(copied, scanner.getPosition()) + JSON.stringify(MASK);
      yield* skippingValue(json, scanner);
      copied = scanner.getPosition();
    }
    name = scanner.getTokenValue();
    if (shouldYield()) yield;
  }
  return masked + json.slice(copied);
}

function* skippingValue(json: string, scanner: JSONScanner): Interruptible {
  let depth = 0;
  do {
    scanner.scan();
    const first = json[scanner.getTokenOffset()];
    if (first === '{' || first === '[') depth++;
    else if (first === '}' || first === ']') depth--;
    if (shouldYield()) yield;
  } while (depth > 0 && scanner.getPosition() < json.length);
}
