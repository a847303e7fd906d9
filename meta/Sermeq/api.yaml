name: Sermeq
language: python
package: sermeq
class: BmiSermeq
