const MAX_UNMATCHED = 1_000;
const EMPTY = Buffer.alloc(0);

/** While a subscription is being replaced, the Thing sends each message to both. This lets the first copy through. */
export class Overlap {
  private readonly unmatched: { readonly from: object; readonly body: Buffer }[] = [];

  isCopy(from: object, body: Buffer = EMPTY): boolean {
    const twin = this.unmatched.findIndex((earlier) => earlier.from !== from && earlier.body.equals(body));
    if (twin >= 0) this.unmatched.splice(twin, 1);
    else if (this.unmatched.push({ from, body }) > MAX_UNMATCHED) this.unmatched.shift();
    return twin >= 0;
  }
}
