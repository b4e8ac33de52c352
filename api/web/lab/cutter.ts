/** Cuts and mends links: the only writes that a page makes. */
import { addressOf, call, Refusal } from '../client.ts';
import { byId, fill, html } from '../dom.ts';
import { endsOf, type LinkView } from './model.ts';

const NOTICE_MS = 10_000;
const NO_TOKEN = 'To cut or mend a link, open the whole address that "spbd lab web" printed, with its token.';

const isBroken = ({ state }: LinkView): boolean => state === 'cut' || state === 'silent';

/** The button says what it will do, so that it still does just that if the link has changed meanwhile. */
export function linkButton(link: LinkView, enabled: boolean, mends = isBroken(link), text?: string): HTMLElement {
  const verb = mends ? 'Mend' : 'Cut';
  const button = html('button', '', text ?? verb);
  Object.assign(button.dataset, { key: link.id, makes: mends ? 'up' : 'down' });
  button.setAttribute('aria-label', `${verb} ${endsOf(link)}`);
  button.toggleAttribute('disabled', !enabled);
  return button;
}

export class Cutter {
  private timer: number | undefined;

  constructor(
    private readonly linkOf: (id: string) => LinkView | undefined,
    private readonly changed: () => void,
  ) {
    keepToken();
    addEventListener('hashchange', keepToken);
    document.addEventListener('click', ({ target, detail }) => {
      const { key, makes } = (target as Element).closest<HTMLElement>('button')?.dataset ?? {};
      if (key && makes && detail <= 1) void this.set(key, makes === 'up');
    });
  }

  get mayCut(): boolean {
    return sessionStorage.getItem('token') !== null;
  }

  toggle(id: string): void {
    const link = this.linkOf(id);
    if (link) void this.set(id, isBroken(link));
  }

  private async set(id: string, up: boolean): Promise<void> {
    const link = this.linkOf(id);
    if (link === undefined) return;
    if (!this.mayCut) return this.tell(NO_TOKEN);
    try {
      await call(addressOf(`lab/links/${encodeURIComponent(id)}`), {
        method: 'PUT',
        headers: { authorization: `Bearer ${sessionStorage.getItem('token')}`, 'content-type': 'application/json' },
        body: JSON.stringify({ state: up ? 'up' : 'down' }),
      });
      this.tell(`${endsOf(link)} is ${up ? 'mended' : 'cut'}.`, linkButton(link, true, !up, up ? 'Cut again' : 'Undo'));
    } catch (error) {
      const isStale = error instanceof Refusal && error.status === 401;
      if (isStale) sessionStorage.removeItem('token');
      this.tell(isStale ? NO_TOKEN : `${endsOf(link)} could not be changed: ${(error as Error).message}`);
    }
    this.changed();
  }

  private tell(...content: (Node | string)[]): void {
    fill(byId('notice'), content);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => fill(byId('notice'), []), NOTICE_MS);
  }
}

/**
 * Moves the token out of the address, which may be passed on, into the tab's storage. A cookie would not do: it is sent to
 * every port of 127.0.0.1, whoever listens there.
 */
function keepToken(): void {
  const fields = new URLSearchParams(location.hash.slice(1));
  const token = fields.get('token');
  if (token === null) return;
  sessionStorage.setItem('token', token);
  fields.delete('token');
  history.replaceState(null, '', `#${fields}`);
}
