/** What the two bridges of a LAG tell each other of stations, inside a service. */
import type { Mac } from './mac.ts';
import { MessageCodec, messageKind, type MessageOf } from './own-frames.ts';
import { macAddress } from './schema.ts';

export const TWIN_NOTE_ADDRESS: Mac = '03:53:42:00:00:03';

const Question = messageKind(14, 'twin-question', { station: macAddress });
const Answer = messageKind(15, 'twin-answer', { station: macAddress, behind: macAddress });

export type TwinNote = MessageOf<typeof Question | typeof Answer>;

export const twinNoteCodec = new MessageCodec([Question, Answer]);
