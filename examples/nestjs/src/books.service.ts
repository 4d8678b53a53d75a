import { Inject, Injectable, NotFoundException } from '@nestjs/common';
import { timed, traced } from 'callwrap';

export interface Book {
  id: number;
  title: string;
}

export const SHELF = Symbol('shelf');

export const isNotFound = (error: unknown): boolean => error instanceof NotFoundException;

// On the class, a decorator covers every method. A 404 is an answer and no failure.
@timed
@Injectable()
@traced({ expected: isNotFound })
export class BooksService {
  constructor(@Inject(SHELF) private readonly shelf: Map<number, Book>) {}

  find(id: number): Book {
    const book = this.shelf.get(id);
    if (!book) throw new NotFoundException(`There is no book ${id}`);
    return book;
  }

  remove(id: number): void {
    this.shelf.delete(this.find(id).id);
  }

  count(): number {
    return this.shelf.size;
  }
}
