import { createHash, timingSafeEqual } from 'node:crypto';
import { readToken } from '../daemon/config/token-file.ts';

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();

/** The bearer token. Only its digest is kept, so there is nothing that an output could give away. */
export class Token {
  #digest: Buffer | undefined;

  constructor(file?: string) {
    this.load(file);
  }

  /** For a secret that lives no longer than the process, and so is in no file. */
  static of(secret: string): Token {
    const token = new Token();
    token.#digest = digest(secret);
    return token;
  }

  get isSet(): boolean {
    return this.#digest !== undefined;
  }

  /** With no file there is no token. A file that cannot be used throws, and the old token stays. */
  load(file: string | undefined): void {
    this.#digest = file === undefined ? undefined : digest(readToken(file));
  }

  matches(offered: string): boolean {
    return this.#digest !== undefined && timingSafeEqual(this.#digest, digest(offered));
  }
}
