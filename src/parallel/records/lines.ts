import { messageOf } from '../../options';
import type { Flaw, Records } from './layout';

/** `text` is whole lines. The last may lack its end. */
export function splitLines(text: string): string[] {
  const lines = text.includes('\r') ? text.split(/\r\n?|\n/) : text.split('\n');
  if (lines[lines.length - 1] === '') lines.pop();
  return lines;
}

export function lineRecords(text: string): Records {
  const values = splitLines(text);
  return { values, lineCount: values.length, flaws: [] };
}

export function jsonRecords(text: string): Records {
  const texts = splitLines(text);
  const values: unknown[] = [];
  const lines: number[] = [];
  const flaws: Flaw[] = [];
  for (let line = 0; line < texts.length; line++) {
    const json = texts[line];
    if (json === '' || (json.charCodeAt(0) <= 32 && json.trim() === '')) continue;
    try {
      values.push(JSON.parse(json));
      lines.push(line);
    } catch (error) {
      const reason = `The line is not JSON (${messageOf(error)}). Mend it, or skip such lines with onFailure.`;
      if (json.trim() !== '') flaws.push({ index: values.length, line, text: json, reason });
    }
  }
  return { values, lines, lineCount: texts.length, flaws };
}
