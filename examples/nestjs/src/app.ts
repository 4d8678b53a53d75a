import 'reflect-metadata';
import { type INestApplication, Module } from '@nestjs/common';
import { APP_FILTER, NestFactory } from '@nestjs/core';
import { BooksController } from './books.controller.js';
import { type Book, BooksService, SHELF } from './books.service.js';
import { RateLimitFilter } from './rate-limit.filter.js';
import { ReportsController } from './reports.controller.js';

function fillShelf(): Map<number, Book> {
  const titles = ['Middlemarch', 'Persuasion', 'Villette'];
  return new Map(titles.map((title, index) => [index + 1, { id: index + 1, title }]));
}

@Module({
  controllers: [BooksController, ReportsController],
  providers: [
    BooksService,
    { provide: SHELF, useFactory: fillShelf },
    { provide: APP_FILTER, useClass: RateLimitFilter },
  ],
})
class AppModule {}

export function createApp(): Promise<INestApplication> {
  return NestFactory.create(AppModule, { logger: ['error', 'warn'] });
}
