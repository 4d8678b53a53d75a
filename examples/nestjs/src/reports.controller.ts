import { Controller, Get, UseGuards } from '@nestjs/common';
import { logged, traced } from 'callwrap';
// biome-ignore lint/style/useImportType: Nest injects by the class, which must exist at run time
import { BooksService } from './books.service.js';
import { Role, RoleGuard } from './roles.js';

// Covering construction puts a proxy in the class's place. Nest's metadata moves with it.
@traced({ include: ['constructor'] })
@logged
@Controller('reports')
@Role('librarian')
@UseGuards(RoleGuard)
export class ReportsController {
  constructor(private readonly books: BooksService) {}

  @Get('stock')
  stock(): { books: number } {
    return { books: this.books.count() };
  }
}
