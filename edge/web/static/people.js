// What the views of the past share: a form that names a person, and one place for a fault.

import { get } from "./api.js";
import { option, setOptions, setText } from "./dom.js";

/**
 * `load(choice)` asks the gateway, and gives a function that draws the answer.
 * An answer to an earlier choice is dropped, so one person's data never stands under another's name.
 */
export function personView(form, fault, clear, load) {
  let latest;

  async function run(work) {
    const turn = (latest = Symbol());
    setText(fault, "");
    const draw = await work().catch((error) => () => setText(fault, error.message));
    if (turn === latest) draw();
  }

  const more = () => run(() => load(Object.fromEntries(new FormData(form))));

  form.onchange = () => {
    clear();
    more();
  };
  const open = () =>
    run(async () => {
      const people = await get("people");
      return () => {
        setOptions(form.elements.person, people.map((name) => option(name)));
        if (people.length) form.onchange();
      };
    });
  return { open, more };
}
