/** What is stored cannot be trusted. The message names the file and the fault. */
export class Damage extends Error {
  /** `alternative` tells the operator of a way out that needs no backup. */
  constructor(
    message: string,
    readonly alternative?: string,
  ) {
    super(message);
  }
}
