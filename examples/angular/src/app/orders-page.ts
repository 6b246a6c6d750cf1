import { Component } from '@angular/core';
import { UserName } from '../recipes/user-name';

/** 500 orders of 420 users. Each row asks for its own user, and knows nothing of the other rows. */
@Component({
  imports: [UserName],
  template: `
    <section>
      <table>
        <thead>
          <tr>
            <th>Order</th>
            <th>User id</th>
            <th>Name</th>
          </tr>
        </thead>
        <tbody>
          @for (order of orders; track order.id) {
            <tr>
              <td>{{ order.id }}</td>
              <td>{{ order.userId }}</td>
              <td><app-user-name [userId]="order.userId" /></td>
            </tr>
          }
        </tbody>
      </table>
    </section>
  `,
})
export class OrdersPage {
  protected readonly orders = Array.from({ length: 500 }, (_, index) => ({
    id: index + 1,
    userId: ((index * 143) % 420) + 1,
  }));
}
